"""`python -m tester` is `llt`."""

from tester.cli.main import main

if __name__ == "__main__":
    main()
