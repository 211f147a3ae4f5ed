"""The Danfoss MCD3000 soft starter, reached directly or through a Remote Operator.

The sources are the MCD3000's Operating Instructions (MG.15.A2 and MG.15.A4), the Modbus Module's
Instructions (MG.17.F5) and the FS-1135 gateway's User Manual. Only the last was available whole.
"""
