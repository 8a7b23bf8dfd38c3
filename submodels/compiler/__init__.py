"""From ordered equations to vector machine code.

`stepping` adds the statements that advance the states, `staging` rolls copies of a component into loops,
`emission` writes each loop in LLVM's language, and `loader` compiles and caches it.
`stored` keeps what comes before the loader, too.
"""
