"""The state behind the widgets. Nothing here needs Qt or a viewer."""
