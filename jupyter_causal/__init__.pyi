# The public names. Type checkers read this file, and so does `__init__.py`.
from . import datasets as datasets
from .basics.errors import CausalWarning as CausalWarning
from .basics.errors import InputError as InputError
from .basics.limits import limits as limits
from .datasets import simulate as simulate
from .engine.advice import check as check
from .engine.comparison import compare as compare
from .engine.effects import effect_screen as effect_screen
from .engine.effects import joint_ida as joint_ida
from .engine.graph_check import check_graph as check_graph
from .engine.orderings import effect_interval as effect_interval
from .engine.orderings import ordering_set as ordering_set
from .engine.orderings import ordering_test as ordering_test
from .engine.orderings import regression_test as regression_test
from .engine.pc import independence_test as independence_test
from .engine.pc import pc as pc
from .engine.peeling.gaussian import peel as peel
from .engine.peeling.glm import peel_glm as peel_glm
from .engine.perturbation import edge_table as edge_table
from .engine.perturbation import edge_test as edge_test
from .engine.perturbation import pathway_test as pathway_test
from .engine.score_search import score_search as score_search
from .engine.stability import stability as stability
from .engine.total_effects import total_effects as total_effects
from .graphs.graph import CausalGraph as CausalGraph
from .panels import panel as panel
from .reading import read_table as read_table
from .storage import load as load
from .tables.covariance import Covariance as Covariance

__version__: str

def load_ipython_extension(ipython: object) -> None: ...
