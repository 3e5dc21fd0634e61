using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Commands;

public sealed class WarmStartTests
{
    [Fact]
    public async Task The_code_cache_changes_no_answer_and_holds_no_data_and_is_mended_when_damaged()
    {
        using var scratch = new Scratch();
        string source = scratch.Write("secret-name.csv", Points.Blobs(200, 3, 2, 9).ToCsv());
        string answer = await RunAsync("off");
        Assert.False(Directory.Exists(scratch["off"]));

        Assert.Equal(answer, await RunAsync(scratch["cache"]));
        if (Environment.ProcessorCount == 1)
        {
            // The runtime compiles nothing ahead without a second core.
            Assert.Empty(Directory.GetFileSystemEntries(scratch["cache"]));
            return;
        }

        string list = Assert.Single(Directory.GetFileSystemEntries(scratch["cache"]));
        byte[] recorded = File.ReadAllBytes(list);
        Assert.Equal(-1, recorded.AsSpan().IndexOf("secret-name"u8));

        Assert.Equal(answer, await RunAsync(scratch["cache"]));
        Assert.Equal(recorded, File.ReadAllBytes(list));

        File.WriteAllBytes(list, recorded[..100]);
        Assert.Equal(answer, await RunAsync(scratch["cache"]));
        Assert.InRange(new FileInfo(list).Length, recorded.Length / 2, recorded.Length * 2);

        // A file stands where the folder would be.
        Assert.Equal(answer, await RunAsync(source));

        async Task<string> RunAsync(string cache) => (await ChildProcess.RunAsync(
            ChildProcess.Product("dmine"),
            ["kmeans", source, "-k", 2, "--store", scratch["store"], "--format", "json"],
            new Dictionary<string, string> { ["DMINE_CODE_CACHE"] = cache },
            scratch.Folder)).Result.GetRawText();
    }
}
