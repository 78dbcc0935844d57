"""What each instrument's files mean. An instrument is one module, listed in `reading`."""
