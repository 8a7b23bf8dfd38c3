from decomp.cli import main

main()
