# The parameters in force in one node, sent when it is ready and after each change.

std_msgs/Header header  # stamp of the last sensor sample before the change; zero at start

string node
string values           # JSON object: parameter name to value
string files            # JSON object: parameter name to the text of the file that it names
