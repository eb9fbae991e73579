"""What `polehop` exports, one module to a step of the job. The commands call these.

Each module imports what does the work only when it is called, so that `import polehop` stays quick.
"""
