"""Drop near-duplicates as documents arrive. The first copy wins; if it goes, the next takes its place."""

from dynmis import SpacedMIS

kept = SpacedMIS(jaccard=0.7, keep="first")
for name, text in {
    "wire": "The river rose two metres overnight and closed the old bridge",
    "paper": "The river rose two metres overnight and closed the old bridge again",
    "sport": "The rowing club moves its regatta to the lake",
    "blog": "Wow the river rose two metres overnight and closed the old bridge",
}.items():
    kept.add([name], [text])
    print(name, "is kept" if name in kept else f"copies {kept.leaders([name])[0]}")
print("wire is retracted, which brings back", *kept.remove(["wire"]).added)
