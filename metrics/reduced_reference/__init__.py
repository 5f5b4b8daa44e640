"""Quality from a few bits a frame (Sugimoto, Kawada, Koike and Matsumoto; see docs/estimators.md).

Each point of a link extracts `features` from the pictures that it has, and keeps them in `files`. `comparing` two
points' features estimates the PSNR between them.
"""
