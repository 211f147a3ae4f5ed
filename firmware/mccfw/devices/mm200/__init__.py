"""GE Multilin MM200 motor relay. Registers go by the names in the host's mm200.csv.

Sections, tables and format codes (such as FC129) are those of its Communications Guide, GEK-113402.
"""
