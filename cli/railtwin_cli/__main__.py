from railtwin_cli.main import main

main()
