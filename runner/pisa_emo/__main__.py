from pisa_emo.cli import main

main()
