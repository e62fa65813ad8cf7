version: 2
preset: nr
tdd: DDDDDDDSUU
world: b210
