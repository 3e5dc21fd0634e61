using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

/// <summary>Datasets, models and streams share their names, and none ever takes the place of another kind.</summary>
public sealed class NameTests : IDisposable
{
    private readonly Scratch scratch = new();

    private string Points => scratch.Write("points.csv", "x,y,text\n1,2,pear fig\n2,1,fig pear\n9,8,nut bolt\n8,9,bolt nut\n");

    public static TheoryData<string, string> Pairs
    {
        get
        {
            TheoryData<string, string> pairs = [];
            foreach (string holder in new[] { "dataset load", "model kmeans", "stream create" })
            {
                string[] takers =
                    ["dataset load", "dataset query", "dataset sample", "model kmeans", "model topics", "model import", "stream create"];
                Array.ForEach(takers, taker => pairs.Add(holder, taker));
            }

            return pairs;
        }
    }

    public void Dispose() => scratch.Dispose();

    [Theory, MemberData(nameof(Pairs))]
    public async Task Replacing_stays_within_a_kind_and_is_advised_only_there(string holder, string taker)
    {
        string name = Dmine.NewName();
        MiningClient client = await Dmine.ClientAsync();
        Assert.Equal(0, (await Dmine.RunAsync(await CommandAsync(holder, name))).Status);
        long version = client.Session.Catalog.Find(name).Version;
        bool sameKind = holder.Split(' ')[0] == taker.Split(' ')[0];
        object[] command = await CommandAsync(taker, name.ToUpperInvariant());

        Outcome plain = await Dmine.RunAsync(command), replacing = await Dmine.JsonAsync([.. command, "--replace"]);

        Assert.Contains($"already a {holder.Split(' ')[0]} named", plain.Error);
        Assert.Equal(sameKind, plain.Error.Contains("--replace", StringComparison.Ordinal));
        Assert.Equal(sameKind ? version + 1 : version, client.Session.Catalog.Find(name).Version);
        Assert.Equal(sameKind ? null : ErrorCodes.AlreadyExists,
            replacing.Status == 0 ? null : replacing.Json.GetProperty("error").GetProperty("code").GetString());
    }

    [Fact]
    public async Task A_model_leaves_the_dataset_that_it_was_fitted_on_even_if_its_manifest_is_damaged()
    {
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(scratch["store"]);
        await client.LoadAsync(Points, new LoadOptions { As = "wine" });
        string manifest = Directory.GetFiles(scratch["store/names"]).Single();
        byte[] whole = File.ReadAllBytes(manifest);

        Assert.Equal(1, (await Dmine.RunOnAsync(client, "kmeans", "wine", "-k", 2, "--save", "wine", "--replace")).Status);
        File.WriteAllBytes(manifest, whole[..^1]);
        Assert.Equal(1, (await Dmine.RunOnAsync(client, "kmeans", Points, "-k", 2, "--save", "wine", "--replace")).Status);
        File.WriteAllBytes(manifest, whole);

        Assert.Equal(4, await (await client.OpenAsync("wine")).ReadRowsAsync().CountAsync());
    }

    private async Task<object[]> CommandAsync(string maker, string name)
    {
        if (maker == "model import")
        {
            string saved = Dmine.NewName();
            await Dmine.RunAsync(await CommandAsync("model kmeans", saved));
            await Dmine.RunAsync("model", "export", saved, "--out", scratch["model.json"]);
        }

        return maker switch
        {
            "dataset load" => ["load", Points, "--as", name],
            "dataset query" => ["query", "SELECT 1 AS one", "--as", name],
            "dataset sample" => ["sample", Points, "-n", 2, "--as", name],
            "model kmeans" => ["kmeans", Points, "-k", 2, "--save", name],
            "model topics" => ["topics", Points, "-k", 2, "--min-documents", 1, "--save", name],
            "model import" => ["model", "import", scratch["model.json"], "--as", name],
            _ => ["stream", "create", name, "-k", 2],
        };
    }
}
