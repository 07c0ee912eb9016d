from concurrent.futures import ThreadPoolExecutor

from arraycenter import times


def test_of_four_at_once_one_files_one_edit_wins_and_a_routine_raises_once(site):
    token = site.token("operator")
    site.serve()

    def send(method, path, body=None):
        return site.request(method, f"/api/v1/{path}/", token, body)

    def at_once(method, path, bodies):
        with ThreadPoolExecutor(len(bodies)) as pool:
            return sorted(pool.map(lambda body: send(method, path, body)[0], bodies))

    send("POST", "ingest/inventory", b"network,station\nXX,A0\nXX,B1\n")
    send("POST", "ingest/interruptions", b"station,start\nA0,1973-01-01\n")
    origin = {"origin": "interruption", "id": send("GET", "interruptions")[1]["results"][0]["id"]}
    assert at_once("POST", "work-orders/from", [origin] * 4) == [200, 200, 200, 201]
    [order] = send("GET", "work-orders")[1]["results"]
    edits = [{"title": f"Mine {n}", "revision": order["revision"]} for n in range(4)]
    assert at_once("PATCH", f"work-orders/{order['id']}", edits) == [200, 409, 409, 409]
    routine = {"title": "Fence", "first_due": str(times.now().date())}
    assert at_once("POST", "routines", [routine] * 4) == [201, 400, 400, 400]
    assert send("GET", "work-orders")[1]["count"] == 3
