using DistributedMining.Tests.OneAnswer;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Streams;

internal sealed class StreamCases : IJobCases
{
    public IEnumerable<JobCase> Create(Scratch inputs)
    {
        var random = new Random(1);
        double[] points = [.. Planted.Scattered(3, 9).Draw(6000, random), .. Planted.Scattered(4, 9).Draw(6000, random)];
        string file = inputs.Write("readings.csv", "a,b,c,d,e,f,g,h,i\n" + string.Concat(points.Chunk(9)
            .Select(row => string.Join(',', row.Select(x => (int)Math.Abs(3 * x))) + "\n")));
        string[] designs =
            ["--warmup-rows 500", "--warmup-rows 500 --batch-rows 5000 --covariance diagonal", "--family poisson --on-change report",
                "--reference {file} --missing mean --encode a=category --time-column b"];
        return designs.Select(design => new JobCase(
            "stream " + design,
            ["stream", "create", "{name}", "-k", 4, .. design.Split(' ').Select(word => word.Replace("{file}", file))],
            ["stream", "feed", "{name}", file],
            ["stream", "show", "{name}"],
            ["stream", "sample", "{name}"],
            ["predict", "{name}", file, "--shard-rows", 1500, "--select-none", "--out", "{out}/scores.parquet"]));
    }
}
