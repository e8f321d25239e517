"""The Deblur panel."""
