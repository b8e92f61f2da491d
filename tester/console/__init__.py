"""The operator's console.

    page ─► routes ─► station ═► rig process ─► campaign
              └─────► store ◄───────────────────────┘

The rig has a process of its own, so that no request, query or fit competes with it for the interpreter.
"""
