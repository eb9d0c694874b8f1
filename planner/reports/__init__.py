"""Results as terminal text, CSV, JSON, Excel, HTML and charts."""
