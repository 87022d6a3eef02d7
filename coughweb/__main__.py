from coughweb.cli import main

main()
