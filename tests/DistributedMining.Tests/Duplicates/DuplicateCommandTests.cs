using DistributedMining.Tests.Support;
using static DistributedMining.Tests.Duplicates.PlainDedup;

namespace DistributedMining.Tests.Duplicates;

public class DuplicateCommandTests
{
    [Fact]
    public async Task Dedup_writes_every_output_and_explains_its_settings()
    {
        using var scratch = new Scratch();
        string[] lines =
        [
            $$$"""{"id":"a","text":"{{{Words("x", 104)}}}","meta":{"tags":[1,2]}}""",
            $$$"""{"id":"b","text":"{{{Words("x", 102)}}}","meta":{"tags":[]}}""",
            """{"id":"c","text":"Other Words!","meta":{"tags":[3]}}""",
        ];
        Outcome outcome = await Dmine.RunAsync(
            "dedup", scratch.Write("in.jsonl", string.Join('\n', lines)), "--threshold", "97%",
            "--out", scratch["kept.jsonl"], "--removed", scratch["removed.csv"], "--pairs", scratch["pairs.csv"]);

        Assert.Equal([lines[0], lines[2]], File.ReadAllLines(scratch["kept.jsonl"]));
        Assert.Equal(["id,keeper,keeper_source,similarity", "b,a,input,0.98"], File.ReadAllLines(scratch["removed.csv"]));
        Assert.Equal(["a,b,similarity", "a,b,0.98"], File.ReadAllLines(scratch["pairs.csv"]));
        Assert.Contains("Kept 2 of 3 documents and removed 1.", outcome.Out, StringComparison.Ordinal);
        Assert.Matches(@"0\.97 to 1\.00 +99[.\d]*% +1 ", outcome.Out);
    }

    [Fact]
    public async Task Similar_takes_exactly_one_text()
    {
        using var scratch = new Scratch();
        string source = scratch.Write("in.csv", "id,text\n7,the cat sat\n8,a dog ran\n");
        Outcome found = await Dmine.JsonAsync("similar", source, "--to-file", scratch.Write("wanted.txt", "A dog ran."));

        Assert.Equal("""[{"id":8,"similarity":1,"excerpt":"a dog ran"}]""", found.Result.GetProperty("matches").GetRawText());
        Assert.Equal(2, (await Dmine.RunAsync("similar", source)).Status);
        Assert.Contains("no letter or digit", (await Dmine.RunAsync("similar", source, "--to", "?")).Error, StringComparison.Ordinal);
    }
}
