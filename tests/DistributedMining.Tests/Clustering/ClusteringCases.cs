using DistributedMining.Tests.Features;
using DistributedMining.Tests.OneAnswer;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Clustering;

internal sealed class ClusteringCases : IJobCases
{
    public IEnumerable<JobCase> Create(Scratch inputs)
    {
        string low = inputs.Write(
            "clusters-low.csv", Points.Blobs(420, 3, 4, 3, offset: 1000).ToCsv(("w", row => 1 + (row % 3)), ("label", row => row % 4)));
        string wide = inputs.Write("clusters-wide.csv", Points.Blobs(420, 40, 6, 1).ToCsv());
        string gaps = inputs.Write("clusters-gaps.csv", Points.Blobs(420, 6, 3, 3).WithGaps(0.05).ToCsv());
        string mixed = inputs.Write("clusters-mixed.csv", MixedRows.Csv(420));
        (string File, string Command)[] jobs =
        [
            (low, "kmeans -k 4 --weight w --label label"),
            (wide, "kmeans -k 20 --init kmeans++ --restarts 2 --max-iterations 6 --tolerance 0"),
            (wide, "kmeans -k 100 --init random --max-iterations 4 --tolerance 0"),
            (wide, "kmeans -k 3 --metric cosine --fuzziness 1.5 --init random --max-iterations 4 --probabilities"),
            (gaps, "kmeans -k 3 --metric manhattan --missing pairwise --init farthest --max-iterations 2"),
            (low, "mixture -k 3 --weight w --label label --max-iterations 4 --probabilities"),
            (gaps, "mixture -k 2 --covariance diagonal --missing drop --standardize --max-iterations 4"),
            (low, "meanshift --columns x* --kernel gaussian --bandwidth 1 --max-iterations 6"),
            (wide, "hierarchy -k 6 --tree {out}/tree.npy"),
            (gaps, "hierarchy --metric correlation --linkage average --missing pairwise --tree {out}/tree.cdt"),
            (low, "kmedoids -k 4 --columns x* --restarts 2"),
            (gaps, "kcenter -k 4 --missing mean"),
            (mixed, "kmeans -k 3 --columns plan,active,at,note,spend --max-iterations 4"),
            (mixed, "hdbscan --metric haversine --min-size 8"),
            (wide, "hdbscan --recall 0.9"),
            (gaps, "dbscan --missing drop --metric manhattan"),
            (gaps, "reduce --missing mean --dimensions 3"),
            (wide, "reduce --method umap"),
            (mixed, "outliers --method lof --columns plan,at,spend -n 9"),
            (mixed, "neighbors --columns note -k 3"),
        ];
        return jobs.Select(
            job => new JobCase(job.Command, [[.. job.Command.Split(' '), job.File, "--shard-rows", 60, "--out", "{out}/rows.csv"]]))
            .Append(new JobCase(
                "predict",
                ["mixture", wide, "-k", 2, "--covariance", "tied", "--max-iterations", 2, "--save", "{name}"],
                ["predict", "{name}", wide, "--shard-rows", 60, "--select-none"]));
    }
}
