using DistributedMining.Tests.OneAnswer;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Sampling;

internal sealed class SamplingCases : IJobCases
{
    public IEnumerable<JobCase> Create(Scratch inputs)
    {
        var random = new Random(1);
        string file = inputs.Write("orders.csv", "id,shop,customer,amount\n" + string.Concat(Enumerable.Range(0, 2000).Select(row =>
            FormattableString.Invariant(
                $"{row},shop{(int)Math.Sqrt(random.Next(30))},{random.Next(300)},{Math.Exp(8 * random.NextDouble()):0.00}\n"))));
        string[] designs =
        [
            "sample -n 50", "sample --fraction 5% --where amount>10 --row-numbers",
            "sample -n 60 --with-replacement --proportional-to amount",
            "sample -n 300 --proportional-to amount", "sample -n 80 --by shop --allocation neyman --measure amount",
            "sample -n 9 --key customer",
            "split --parts a=0.6,b=0.3,c=0.1 --by shop", "split --parts a=0.7,b=0.3 --key customer --by shop", "export --where id%7=0",
        ];
        return designs.Select(
            design => new JobCase(design, [[.. design.Split(' '), file, "--shard-rows", 250, "--out", "{out}/rows.csv"]]));
    }
}
