"""Speed, then accuracy on the reference logs. The real batteries and the fault campaign are run on their own."""

from benchmarks import logs, speed

speed.main()
print()
logs.main()
