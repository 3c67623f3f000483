"""Say what changed in a sequence.

1. Each item is watched on its own (`splitting.py`). When its history is likelier by 13 nats with one change than with
   none, the change is reported, and the item starts afresh. For independent draws, that is all.
2. Bursts weaken the evidence, by how many sightings are worth one independent one (`dependence.py`).
3. A bursty stream is also watched for first sightings in each stretch of 32 events (`aspects.py`).
4. For order, the events that follow each item make a stream of their own, which needs 3 nats more.
5. In hindsight, changes whose likely starts overlap become one moment (`moments.py`, `weighing.py`).
6. In a bursty stream, the rest must bear a moment out by 10 nats, unless the sensitivity is 2 or more (`hindsight.py`).
7. A passing change is a stretch full of items that the rest hardly has (`outages.py`).
"""
