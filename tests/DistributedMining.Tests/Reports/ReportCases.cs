using DistributedMining.Tests.OneAnswer;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Reports;

/// <summary>A page is the same to the last byte on any silos and threads, and after any fault.</summary>
internal sealed class ReportCases : IJobCases
{
    /// <summary>Three groups in ten dimensions, with a short text that is now and then a near copy of the one before.</summary>
    public static string Table(int rows)
    {
        var random = new Random(5);
        string text = "";
        return "kind,text,a,b,c,d,e,f,g,h,i,j\n" + string.Concat(Enumerable.Range(0, rows).Select(row =>
        {
            text = row % 9 == 8 ? text + " more" : string.Join(' ', Enumerable.Range(0, 20).Select(_ => $"w{row % 3}x{random.Next(25)}"));
            IEnumerable<string> values = Enumerable.Range(0, 10)
                .Select(j => FormattableString.Invariant($"{(j % 3 == row % 3 ? 4 : 0) + random.NextDouble():0.000}"));
            return $"k{row % 3},{text},{string.Join(',', values)}\n";
        }));
    }

    public IEnumerable<JobCase> Create(Scratch inputs)
    {
        string file = inputs.Write("reported.csv", Table(700));
        return ((string[])["kmeans -k 3 --where a>0.2", "dedup", "sample -n 40 --by kind"]).Select(job =>
            new JobCase($"report of {job}", [[.. job.Split(' '), file, "--shard-rows", 100, "--report", "{out}/page.html"]]));
    }
}
