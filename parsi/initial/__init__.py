"""Starting states: real weather and idealised cases."""
