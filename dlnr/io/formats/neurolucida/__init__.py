"""MBF Bioscience's Neurolucida: tracings as text or XML, and the sheet of spine details."""
