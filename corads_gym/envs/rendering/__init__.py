"""An episode drawn as text or as a picture."""
