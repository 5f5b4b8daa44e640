"""Tables of votes and of metric values, in and out. Needs no Django.

`files` is the way in. From there a table goes through `cells`, `roles`, `readers` and `building`, in that order.
"""
