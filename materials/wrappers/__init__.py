"""Materials that hold other materials.

May import: `framework`.
"""
