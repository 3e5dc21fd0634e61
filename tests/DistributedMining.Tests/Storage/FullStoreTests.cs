using System.Text.Json;
using System.Text.RegularExpressions;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

/// <summary>
/// A store with every kind of content, written by a released version, gives the answers that it gave then.
/// <c>Fixtures/write_store.py</c> wrote both. Later versions may add fields to an answer.
/// </summary>
public class FullStoreTests
{
    // The cluster that recorded the fixture's jobs. Only it resumes them.
    private const string RecordingCluster = "dmine-alone-21112";

    [Theory, InlineData("full-v1"), InlineData("full-v2")]
    public async Task Datasets_models_indexes_and_streams_give_their_answers(string version)
    {
        using var scratch = new Scratch();
        var fixture = new StoreFixture(version);
        fixture.CopyStoreTo(scratch.Folder);
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(scratch.Folder);

        List<string> differences = [];
        foreach (JsonElement answer in fixture.ReadLines("answers.jsonl"))
        {
            string[] command = [.. answer.GetProperty("command").EnumerateArray().Select(word => fixture.Resolve(word.GetString()))];
            Outcome outcome = await Dmine.RunOnAsync(client, [.. command, "--format", "json"]);
            Assert.DoesNotContain("damaged", outcome.Error);
            differences.AddRange(Differences(answer.GetProperty("result"), outcome.Result, answer.GetProperty("command").ToString()));
        }

        differences.RemoveAll(difference => IsMendedRecall(difference) || IsOfNewerCells(difference) || IsUnpaddedInterval(difference));
        Assert.True(differences.Count == 0, string.Join('\n', differences.Take(40)));
        // A SimHash index or a bucket file that could not be read would have been built again in silence.
        Assert.All(
            fixture.StoreFiles("data").Where(key => File.Exists(scratch[key])),
            key => Assert.Equal(File.ReadAllBytes(fixture.PathOf($"store/{key}")), File.ReadAllBytes(scratch[key])));
    }

    [Theory, InlineData("full-v1"), InlineData("full-v2")]
    public async Task Ended_jobs_give_their_results_and_unfinished_ones_resume(string version)
    {
        var fixture = new StoreFixture(version);
        await using TestCluster cluster = await TestCluster.StartAsync(1, clusterId: RecordingCluster, fillStore: fixture.CopyStoreTo);

        List<string> differences = [];
        foreach (JsonElement job in fixture.ReadLines("jobs.jsonl"))
        {
            string id = job.GetProperty("id").GetString();
            Outcome outcome = await Dmine.RunOnAsync(cluster.Client, "jobs", "wait", id, "--format", "json");
            if (job.TryGetProperty("result", out JsonElement result))
            {
                differences.AddRange(Differences(result, outcome.Result, $"{(await cluster.Client.Jobs.GetAsync(id)).Kind} job {id}"));
            }
            else if (job.TryGetProperty("error", out JsonElement error))
            {
                differences.AddRange(Differences(error, outcome.Json.GetProperty("error"), $"job {id}"));
            }
            else
            {
                Assert.Equal(ErrorCodes.Cancelled, outcome.Json.GetProperty("error").GetProperty("code").GetString());
            }
        }

        // A resumed job writes in the current format.
        differences.RemoveAll(difference => difference.Contains(".synopsis.bytes was") || IsUnpaddedInterval(difference)
            || IsOfNewerCells(difference));
        Assert.True(differences.Count == 0, string.Join('\n', differences.Take(40)));
    }

    /// <summary>
    /// The released version measured a search's recall on the table's rows, and not on its queries. In "scaled" it thereby missed the
    /// nearest row of one query in six, which one more probe finds.
    /// </summary>
    private static bool IsMendedRecall(string difference) =>
        Regex.IsMatch(difference, """^\["neighbors", .*"--queries".*\]\.(measured_recall|recall_standard_error|recall_queries) was""")
        || Regex.IsMatch(difference, """^\["neighbors", "scaled", .*\]\.rows\[4\]\[[23]\] was""");

    /// <summary>An index of cells is built anew from its record, with more cells and other codes. It must find the same rows.</summary>
    private static bool IsOfNewerCells(string difference) => Regex.IsMatch(
        difference,
        """^(\["neighbors", .*\]\.(cells|probes)|index job \w+\.(cells|probes|index_bytes|measured_recall|recall_standard_error)) was""");

    /// <summary>Version 1 made intervals 8% wider than their confidence needs, which moved these ends outward by about 1%.</summary>
    private static bool IsUnpaddedInterval(string difference) =>
        Regex.Match(difference, @"\.intervals\[0\]\[0\]\[([01])\] was (\S+) and is (\S+)$") is { Success: true, Groups: var parts }
        && (parts[1].Value == "0" ? 1 : -1) * ((JsonElement.Parse(parts[3].Value).GetDouble() / JsonElement.Parse(parts[2].Value)
            .GetDouble()) - 1)
            is > 0 and < 0.015;

    private static IEnumerable<string> Differences(JsonElement expected, JsonElement actual, string place)
    {
        switch (expected.ValueKind, actual.ValueKind)
        {
            case (JsonValueKind.Object, JsonValueKind.Object):
                return expected.EnumerateObject().SelectMany(field => actual.TryGetProperty(field.Name, out JsonElement value)
                    ? Differences(field.Value, value, $"{place}.{field.Name}")
                    : [$"{place}.{field.Name} is gone"]);
            case (JsonValueKind.Array, JsonValueKind.Array) when expected.GetArrayLength() == actual.GetArrayLength():
                return expected.EnumerateArray().SelectMany((item, index) => Differences(item, actual[index], $"{place}[{index}]"));
            case (JsonValueKind.Number, JsonValueKind.Number) when !expected.TryGetInt64(out _) && AreClose(expected, actual):
                return [];
            default:
                return JsonElement.DeepEquals(expected, actual) ? [] : [$"{place} was {expected} and is {actual}"];
        }
    }

    // The last bits of a sum may differ between builds and platforms.
    private static bool AreClose(JsonElement expected, JsonElement actual) =>
        Math.Abs(expected.GetDouble() - actual.GetDouble()) <= 1e-9 * Math.Max(1e-3, Math.Abs(expected.GetDouble()));
}
