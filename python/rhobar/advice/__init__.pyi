from .contents import file_contents as file_contents
from .contents import grid_contents as grid_contents
from .last_line import with_doubt_of_cut as with_doubt_of_cut
from .remedies import advised as advised
