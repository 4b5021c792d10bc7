"""Runs a command in a real pseudo-terminal: in_terminal.py COLUMNS ROWS COMMAND...

Passes on its input and output, and exits as a shell would report the command.
"""
import fcntl, os, pty, select, struct, sys, termios

columns, rows, *command = sys.argv[1:]
pid, terminal = pty.fork()
if pid == 0:
    fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("HHHH", int(rows), int(columns), 0, 0))
    os.execv(command[0], command)

modes = termios.tcgetattr(terminal)
modes[3] &= ~termios.ECHO  # The keys that step a test are no part of its screen.
termios.tcsetattr(terminal, termios.TCSANOW, modes)

while True:
    source = select.select([terminal, 0], [], [])[0][0]
    try:
        data = os.read(source, 65536)
    except OSError:  # How Linux says that the command has ended.
        break
    if not data:
        break
    while data:
        data = data[os.write(1 if source == terminal else terminal, data):]

status = os.waitpid(pid, 0)[1]
sys.exit(128 + os.WTERMSIG(status) if os.WIFSIGNALED(status) else os.WEXITSTATUS(status))
