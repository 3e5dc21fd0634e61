using System.Text;
using BenchmarkDotNet.Attributes;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Tables;
using DistributedMining.Formats;
using DistributedMining.Sql;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Benchmarks;

/// <summary>Nanoseconds for each row or word, on one thread.</summary>
public class TableKernels
{
    private const int Count = 200_000, Words = 220;

    private readonly Shingler shingler = new(new ShingleShape(ByCharacter: false, Width: 5));
    private readonly FingerprintSet shingles = new();
    private readonly MinHasher hasher = new(new Banding(Bands: 16, Rows: 6), seed: 1);
    private readonly ulong[] keys = new ulong[16];
    private byte[] document = [];
    private string file = "";
    private Batch? sales;

    [GlobalSetup]
    public void Write()
    {
        var random = new Random(1);
        document = Encoding.UTF8.GetBytes(string.Join(' ', Enumerable.Range(0, Words).Select(_ => random.GetString("abcdefghij", 5))));
        File.WriteAllLines(file = Path.Join(Directory.CreateTempSubdirectory().FullName, "sales.csv"), Enumerable.Range(0, Count)
            .Select(row => FormattableString.Invariant($"{row},category{random.Next(200)},{random.NextDouble() * 100:0.00}"))
            .Prepend("id,category,amount"));
        var batches = (List<Batch>)ReadCsvOfThreeColumns();
        sales = Batch.Concat(batches[0].Schema, batches);
    }

    [GlobalCleanup]
    public void Delete() => Directory.Delete(Path.GetDirectoryName(file)!, recursive: true);

    [Benchmark(OperationsPerInvoke = Count)]
    public object ReadCsvOfThreeColumns()
    {
        var sink = new Sink();
        SourceReader.Read(SourceFiles.Expand([file]), new ReadOptions(), sink, new ReadContext(1, Console.Error.WriteLine, default));
        return sink.Batches;
    }

    [Benchmark(OperationsPerInvoke = Count)]
    public object SumBy200Groups()
    {
        Expr[] columns = Expr.ColumnsFor(sales!.Schema.Fields);
        var totals = new Aggregator([columns[1]], [Aggregates.Of(Aggregates.Sum, columns[2])]);
        totals.Add(new Frame(sales), Expr.True);
        return totals.Result();
    }

    [Benchmark(OperationsPerInvoke = Words)]
    public object SignADocumentWith96Hashes()
    {
        shingles.Fill(shingler.Fingerprints(document));
        hasher.BandKeys(shingles.Items, keys);
        return keys;
    }

    private sealed class Sink : IBatchSink
    {
        public List<Batch> Batches { get; } = [];

        public void Begin(Schema schema) => Batches.Clear();

        public void Add(Batch batch) => Batches.Add(batch);
    }
}
