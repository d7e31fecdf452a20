"""Resources with rules of their own: storage, hydro, multi-stage generators (MSG) and interties."""
