"""Makes the calls in argv[2] to the gRPC server at argv[1], and prints each outcome as JSON."""

import json
import sys
from typing import Any

import grpc
from google.protobuf import json_format
from google.rpc import error_details_pb2  # noqa: F401 (It lets json_format read the details.)
from grpc_status import rpc_status

messages, services = grpc.protos_and_services("notes.proto")
# Above this size a client with the default settings begins to drop a status, at random.
OPTIONS = [("grpc.enable_http_proxy", 0), ("grpc.absolute_max_metadata_size", 8192)]


def failure(error: grpc.RpcError) -> dict[str, Any]:
    # This also checks that the details repeat the call's own code and message.
    status = rpc_status.from_call(error)
    details = (
        [json_format.MessageToDict(detail) for detail in status.details]
        if status
        else []
    )
    return {
        "code": error.code().name,
        "message": error.details(),
        "details": {
            detail.pop("@type").rsplit(".", 1)[1]: detail for detail in details
        },
        "metadata": {
            name: value
            for name, value in (*error.initial_metadata(), *error.trailing_metadata())
            if isinstance(value, str)
        },
    }


def call(channel: grpc.Channel, method: str, fields: dict[str, Any]) -> dict[str, Any]:
    notes, faults = services.NotesStub(channel), services.FaultsStub(channel)
    ids: list[Any] = []
    try:
        if method == "GetNote":
            ids.append(notes.GetNote(messages.GetNoteRequest(**fields)).id)
        elif method == "Fail":
            faults.Fail(messages.Fault(**fields))
        elif method == "Watch":
            for note in faults.Watch(messages.Fault(**fields)):
                ids.append(note.id)
        elif method == "Echo":
            for note in faults.Echo(messages.Fault(**fields) for _ in range(30)):
                ids.append(note.id)
        else:
            request = messages.ListNotesRequest(**fields)
            while not ids or request.page_token:
                response = notes.ListNotes(request)
                ids.append([note.id for note in response.notes])
                request.page_token = response.next_page_token
    except grpc.RpcError as error:
        return {"ids": ids, **failure(error)}
    return {"ids": ids, "code": "OK"}


def main() -> None:
    with grpc.insecure_channel(sys.argv[1], options=OPTIONS) as channel:
        print(json.dumps([call(channel, *each) for each in json.loads(sys.argv[2])]))


main()
