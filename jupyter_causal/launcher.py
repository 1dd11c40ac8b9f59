"""The Jupyter Server extension behind the launcher's Tutorials card, uploads and the warm-up."""

from __future__ import annotations

import json
import posixpath
from pathlib import Path
from typing import Any

from jupyter_core.utils import ensure_async
from jupyter_server.auth.decorator import authorized
from jupyter_server.base.handlers import APIHandler
from jupyter_server.utils import url_path_join
from tornado import web

from jupyter_causal.basics.warming import warm_up

FOLDER = "causal_tutorials"


def tutorials() -> list[Path]:
    """The notebooks in order. A wheel has them in the package, a checkout beside it."""
    package = Path(__file__).parent
    folder = package / "tutorials"
    return sorted((folder if folder.is_dir() else package.parent / "notebooks").glob("0*.ipynb"))


async def copy_tutorials(contents: Any, folder: str) -> list[str]:
    """Put the tutorials that are missing under `folder`, and give the paths of all of them."""
    folder = folder.strip("/")
    if posixpath.basename(folder) != FOLDER:
        folder = posixpath.join(folder, FOLDER)
    if await ensure_async(contents.file_exists(folder)):
        raise web.HTTPError(409, f"A file is named {FOLDER}. Rename it, or use another folder.")
    if not await ensure_async(contents.dir_exists(folder)):
        await ensure_async(contents.new({"type": "directory"}, folder))
    paths = []
    for notebook in tutorials():
        paths.append(path := posixpath.join(folder, notebook.name))
        if not await ensure_async(contents.exists(path)):
            content = json.loads(notebook.read_text(encoding="utf-8"))
            for cell in content["cells"]:
                cell["source"] = "".join(cell["source"])
            await ensure_async(contents.new({"type": "notebook", "content": content}, path))
    return paths


class _Tutorials(APIHandler):
    auth_resource = "contents"

    @web.authenticated
    @authorized
    async def post(self) -> None:
        body = self.get_json_body()
        folder = body.get("folder") if isinstance(body, dict) else None
        if not isinstance(folder, str):
            raise web.HTTPError(400, "folder must be the path of a folder.")
        if not tutorials():
            raise web.HTTPError(404, "This installation has no tutorials. Install it again.")
        self.finish(json.dumps({"paths": await copy_tutorials(self.contents_manager, folder)}))


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    # An upload in a panel is one websocket message. Tornado's limit for those is 10 MB, so it gets
    # that of any other upload, unless the site has set one. The page refuses a larger file.
    settings = server.web_app.settings
    limit = settings.setdefault("websocket_max_message_size", server.max_body_size)
    settings.setdefault("page_config_data", {})["causalUploadLimit"] = str(limit)
    route = url_path_join(settings["base_url"], "jupyter_causal", "tutorials")
    server.web_app.add_handlers(".*$", [(route, _Tutorials)])
    warm_up()
