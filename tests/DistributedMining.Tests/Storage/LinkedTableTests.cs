using System.Runtime.InteropServices;
using System.Text;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

public sealed class LinkedTableTests : IDisposable
{
    private const int Rows = 90_001, Dimension = 49;
    private readonly Scratch scratch = new();

    [Fact]
    public async Task A_linked_matrix_has_the_shards_and_answers_of_a_copy_and_takes_no_room()
    {
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(scratch["store"]);
        string path = WriteMatrix();
        var options = new KMeansOptions { K = 4, MaxIterations = 3, Missing = MissingValues.Drop };

        Dataset linked = await client.LoadAsync(path, new() { InPlace = true });
        long bytes = new DirectoryInfo(scratch["store"]).EnumerateFiles("*", SearchOption.AllDirectories).Sum(file => file.Length);
        Dataset copied = await client.LoadAsync(path);
        await linked.WriteAsync(scratch["linked.arrow"]);
        await copied.WriteAsync(scratch["copied.arrow"]);

        Assert.InRange(bytes, 1, 10_000);
        Assert.Equal(copied.Table.Shards.Select(s => (s.Rows, s.File.Bytes)), linked.Table.Shards.Select(s => (s.Rows, s.File.Bytes)));
        Assert.Equal((2, copied.Reading), (linked.ShardCount, linked.Reading));
        Assert.Equal(File.ReadAllBytes(scratch["copied.arrow"]), File.ReadAllBytes(scratch["linked.arrow"]));
        Assert.Equal((await copied.KMeansAsync(options)).Model.ToJson(), (await linked.KMeansAsync(options)).Model.ToJson());
    }

    [Fact]
    public async Task What_a_command_keeps_of_a_linked_file_outlasts_the_file()
    {
        (string path, string name) = (WriteMatrix(), Dmine.NewName());

        Assert.Equal(0, (await Dmine.RunAsync("export", path, "--as", name)).Status);
        File.Delete(path);

        Assert.Equal(Rows, await (await (await Dmine.ClientAsync()).OpenAsync(name)).ReadRowsAsync().CountAsync());
    }

    [Theory, InlineData(true), InlineData(false)]
    public async Task A_file_that_changes_or_goes_fails_the_next_job(bool goes)
    {
        MiningClient client = await Dmine.ClientAsync();
        string path = WriteMatrix();
        Dataset linked = await client.LoadAsync(path, new() { InPlace = true });
        await linked.SampleAsync(new() { Rows = 100 });
        File.SetLastWriteTimeUtc(path, DateTime.UtcNow.AddMinutes(1));
        File.Delete(goes ? path : scratch["none"]);

        var error = await Assert.ThrowsAsync<MiningException>(() => linked.SampleAsync(new() { Rows = 200 }));

        Assert.Equal((ErrorCodes.BadInput, true), (error.Code, error.Message.StartsWith($"{path} changed", StringComparison.Ordinal)));
    }

    [Theory, InlineData(Rows + 1, "is cut short"), InlineData(Rows - 1, "goes on after")]
    public async Task A_file_of_the_wrong_length_gets_the_readers_error(int announced, string message)
    {
        MiningClient client = await Dmine.ClientAsync();

        var error = await Assert.ThrowsAsync<MiningException>(() => client.LoadAsync(WriteMatrix(announced), new() { InPlace = true }));

        Assert.Contains(message, error.Message);
    }

    public void Dispose() => scratch.Dispose();

    private string WriteMatrix(int announced = Rows)
    {
        var random = new Random(3);
        float[] values = [.. Enumerable.Range(0, Rows * Dimension).Select(at => at == 5000 ? float.NaN : random.NextSingle())];
        string header = $"{{'descr': '<f4', 'fortran_order': False, 'shape': ({announced}, {Dimension}), }}".PadRight(117) + "\n";
        byte[] start = [0x93, .. "NUMPY"u8, 1, 0, 118, 0, .. Encoding.ASCII.GetBytes(header)];
        File.WriteAllBytes(scratch["m.npy"], [.. start, .. MemoryMarshal.AsBytes<float>(values)]);
        return scratch["m.npy"];
    }
}
