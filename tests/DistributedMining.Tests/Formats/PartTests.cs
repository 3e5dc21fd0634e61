using DistributedMining.Formats.Writing;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Formats;

public class PartTests
{
    /// <summary>Files beside the output <c>sales-{n}.csv</c> that dmine did not write.</summary>
    public static readonly string[] OthersFiles =
    [
        "sales-2023.csv", "sales-7.csv", "sales-202301.csv", "sales-20230131.csv", "sales-10115.csv", "sales-000007.csv",
        "sales-x00007.csv", "sales-00007.csv.bak", "old-sales-00007.csv", "earlier/sales-00007.csv",
    ];

    [Fact]
    public async Task Parts_in_a_folder_replace_only_the_parts_of_an_earlier_output()
    {
        using var scratch = new Scratch();
        Array.ForEach(OthersFiles, name => scratch.Write(name, "n\n1\n2\n3\n4\n5\n"));

        await Dmine.RunAsync("export", scratch["sales-7.csv"], "--out", scratch["sales-{n}.csv"], "--file-rows", 1);
        Assert.True(File.Exists(scratch["sales-00004.csv"]));
        Outcome shorter = await Dmine.RunAsync("export", scratch["sales-2023.csv"], "--out", scratch["sales-{n}.csv"], "--file-rows", 3);

        Assert.Contains("Left 'sales-10115.csv' in place", shorter.Error);
        Assert.Equal(
            OthersFiles.Concat(["_SUCCESS", "sales-00000.csv", "sales-00001.csv"]).Select(name => scratch[name]).Order(),
            Directory.GetFiles(scratch.Folder, "*", SearchOption.AllDirectories).Order());
    }

    [Theory, InlineData("part-00003.csv"), InlineData("part-x100000.csv")]
    public async Task An_input_that_is_a_part_of_the_output_is_refused(string name)
    {
        using var scratch = new Scratch();

        Outcome outcome = await Dmine.RunAsync("export", scratch.Write(name, "n\n1\n"), "--out", scratch["part-{n}.csv"]);

        Assert.Contains("would replace the input", outcome.Error);
        Assert.Equal("n\n1\n", File.ReadAllText(scratch[name]));
    }

    [Fact]
    public void A_long_outputs_leftovers_all_go_last_first()
    {
        var pattern = new PartPattern("out/{n}-of-{n}.csv");
        string[] earlier = [.. Enumerable.Range(0, 100_002).Select(pattern.NameOf)];

        string[] leftovers = pattern.Leftovers([.. earlier, "out/00005-of-00006.csv"], written: 2, Assert.Fail);

        Assert.Equal(("out/x100001-of-x100001.csv", "out/00002-of-00002.csv", 100_000), (leftovers[0], leftovers[^1], leftovers.Length));
    }
}
