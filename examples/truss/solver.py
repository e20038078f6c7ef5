"""Stands in for a simulator: reads an input deck, and answers amid chatter, as Fortran prints."""

import sys

area = {}
with open(sys.argv[1]) as deck:
    for words in map(str.split, deck):
        if words[:1] == ["BAR"]:
            area[int(words[1])] = float(words[2])
            print(" reading bar", words[1])

root = 2**0.5
volume = 200 * (2 * area[1] + root * area[2] + area[3] ** 0.5 + area[4])
displacement = 0.02 * (1 / area[1] + root / area[2] - root / area[3] + 1 / area[4])
print(" solving 4 equations ... converged")
print(" VOLUME       =", f"{volume:.15E}".replace("E", "D"))
print(" DISPLACEMENT =", f"{displacement:.15E}".replace("E", "D"))
print(" normal termination")
