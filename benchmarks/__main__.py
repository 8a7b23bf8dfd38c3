"""Speed, then accuracy on the reference logs. The fault campaign takes far longer, and is run on its own."""

from benchmarks import logs, speed

speed.main()
print()
logs.main()
