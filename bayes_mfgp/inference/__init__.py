"""The choice of structure, MAP and NUTS."""
