using System.Runtime.InteropServices;
using System.Text;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Cluster;

/// <summary>A job of so many rounds that it outlasts a checkpoint on a cluster, however fast the machine's arithmetic is.</summary>
internal static class LongJob
{
    private static readonly Lazy<string> Points = new(() =>
    {
        var folder = new Scratch();
        AppDomain.CurrentDomain.ProcessExit += (_, _) => folder.Dispose();
        var random = new Random(1);
        float[] values = [.. Enumerable.Range(0, 6000 * 4).Select(_ => random.NextSingle())];
        string header = "{'descr': '<f4', 'fortran_order': False, 'shape': (6000, 4), }".PadRight(117) + "\n";
        return folder.Write("points.npy",
            [0x93, .. "NUMPY"u8, 1, 0, 118, 0, .. Encoding.ASCII.GetBytes(header), .. MemoryMarshal.AsBytes<float>(values)]);
    });

    private static readonly Lazy<Task<string>> Answer = new(async () => (await Dmine.RunAsync(Command)).Result.GetRawText());

    public static object[] Command => WithRounds(4000);

    public static object[] WithRounds(int rounds) =>
        ["kmeans", Points.Value, "-k", 8, "--fuzziness", 2, "--tolerance", 0, "--max-iterations", rounds, "--shard-rows", 500,
            "--format", "json"];

    public static Task<string> AnswerAsync() => Answer.Value;
}
