using DistributedMining.Tests.Cluster;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

/// <summary>Real processes on a small file system that only their shell sees.</summary>
[Collection(RealProcesses.Name)]
public sealed class FullDiskTests : IDisposable
{
    private const int RowCount = 60_000;

    // Every command must succeed. `fill` leaves no free block.
    private const string Preamble = """
        set -e
        mkdir disk
        mount -t tmpfs -o size=8m none disk
        dmine() { "$DMINE" "$@"; }
        fill() { cat /dev/zero >>disk/filler 2>/dev/null || true; }
        free_kb() { df -k --output=avail disk | tail -n 1; }

        """;

    private const string Reading = """
        dmine query "SELECT n % 3 AS r, COUNT(*) AS c FROM rows GROUP BY 1 ORDER BY 1" --exact --format csv >groups.csv
        dmine query "SELECT a.n FROM rows a JOIN rows b ON a.n = b.n + 1 ORDER BY 1 DESC" --out joined.csv
        dmine export rows --out all.csv
        dmine export rows --where "n < 2" --select n --out some.csv

        """;

    private readonly Scratch scratch = new();

    public FullDiskTests() =>
        scratch.Write("rows.csv", "n,text\n" + string.Concat(Enumerable.Range(0, RowCount).Select(n => $"{n},row {n}\n")));

    public void Dispose() => scratch.Dispose();

    [NeedsFact("unshare")]
    public async Task A_full_disk_still_serves_queries_and_exports_and_a_drop_frees_it()
    {
        await RunAsync($"""
            dmine load rows.csv --shard-rows 10000
            fill
            mkdir disk/tmp
            export TMPDIR="$PWD/disk/tmp"
            {Reading}
            dmine neighbors rows --columns n --queries some.csv -k 1 --recall 0.9 --out near.csv
            if dmine load some.csv 2>refusal.txt; then exit 9; fi
            dmine drop rows
            test "$(free_kb)" -gt 50
            dmine load some.csv
            """);

        CheckAnswers();
        Assert.Contains("is full. Nothing was changed", Read("refusal.txt"));
        Assert.Equal(3, File.ReadAllLines(scratch["near.csv"]).Length);
    }

    [NeedsFact("unshare")]
    public async Task Temporary_files_too_large_for_memory_go_to_another_disk()
    {
        await RunAsync("""
            dmine load rows.csv
            fill
            dmine query "SELECT n, repeat(text, 80) AS long FROM rows" --out long.csv
            """);

        Assert.Equal($"59999,{string.Concat(Enumerable.Repeat("row 59999", 80))}", File.ReadLines(scratch["long.csv"]).Last());
    }

    [NeedsFact("unshare")]
    public async Task A_drop_on_a_full_disk_also_frees_what_a_killed_load_left()
    {
        await RunAsync("""
            dmine query "SELECT 1 AS one" --as small
            "$DMINE" load rows.csv --shard-rows 30 & load=$!
            until [ "$(free_kb)" -lt 7000 ]; do sleep 0.01; done
            kill -9 $load; wait $load || true
            fill
            touch -d '1 hour ago' disk/store/leases/* disk/store/data/*/*
            dmine drop small
            find disk/store/data disk/store/leases -type f >left.txt
            """);

        Assert.Equal("", Read("left.txt"));
    }

    [NeedsFact("unshare")]
    public async Task A_version_1_store_is_read_and_dropped_from_on_a_full_disk()
    {
        new StoreFixture("full-v1").CopyStoreTo(scratch["old"]);

        await RunAsync("""
            cp -r old disk/store
            rm -r disk/store/jobs # They hold files.
            fill
            dmine query "SELECT side, COUNT(*) AS c FROM points GROUP BY 1 ORDER BY 1" --exact --format csv >sides.csv
            dmine drop corpus
            test "$(free_kb)" -gt 50
            dmine export things --out things.csv
            """);

        Assert.Equal("side,c\nleft,140\nright,140\ntop,140\n", Read("sides.csv"));
    }

    [NeedsFact("unshare")]
    public async Task A_read_only_disk_serves_queries_and_exports()
    {
        await RunAsync($"""
            dmine load rows.csv --shard-rows 10000
            mount -o remount,ro,bind disk
            {Reading}
            if dmine drop rows; then exit 9; fi
            """);

        CheckAnswers();
    }

    [NeedsFact("unshare", Valkey.Programs)]
    public async Task Two_silos_on_a_full_disk_serve_queries_exports_and_drops()
    {
        using var valkey = new Valkey();
        await valkey.RestartAsync();
        int port = Ports.Take(4);

        await RunAsync($"""
            dmine load rows.csv --shard-rows 10000
            export DMINE_CONNECT={valkey.Address}
            trap 'kill -9 $silos' EXIT
            for port in {port} {port + 2}; do
              "$SILO" --membership $DMINE_CONNECT --peer-port $port --gateway-port $((port + 1)) --http-port 0 >silo-$port.txt 2>&1 &
              silos="$silos $!"
              until grep -qs ^ready silo-$port.txt; do kill -0 $!; sleep 0.1; done
            done
            fill
            for try in $(seq 30); do
              dmine query "SELECT SUM(n) FROM rows WHERE n % 2 = 0" --exact --format json >run.json
              if grep -q '"silos":2' run.json; then break; fi
            done
            {Reading}
            dmine drop rows
            test "$(free_kb)" -gt 50
            """);

        CheckAnswers();
        Assert.Contains("\"silos\":2", Read("run.json"));
    }

    private void CheckAnswers()
    {
        Assert.Equal("r,c\n0,20000\n1,20000\n2,20000\n", Read("groups.csv"));
        Assert.Equal(Enumerable.Range(1, RowCount - 1).Reverse().Select(n => $"{n}"), File.ReadLines(scratch["joined.csv"]).Skip(1));
        Assert.Equal(Read("rows.csv"), Read("all.csv"));
        Assert.Equal("n\n0\n1\n", Read("some.csv"));
    }

    private string Read(string name) => File.ReadAllText(scratch[name]).ReplaceLineEndings("\n");

    private async Task RunAsync(string script)
    {
        var variables = new Dictionary<string, string>
        {
            ["DMINE"] = ChildProcess.Product("dmine"),
            ["SILO"] = ChildProcess.Product("dmine-silo"),
            ["DMINE_STORE"] = scratch["disk/store"],
        };
        Outcome outcome = await ChildProcess.RunAsync("unshare", ["-rm", "sh", "-c", Preamble + script], variables, scratch.Folder);
        Assert.True(outcome.Status == 0, outcome.Error);
    }
}
