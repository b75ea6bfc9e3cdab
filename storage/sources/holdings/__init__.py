"""Holdings and weights from users' files.

layout finds a file's rows and balances, by the spellings in words; securities says what each row
holds; export makes one file's books of them, with totals and dating; statements joins the files.
"""
