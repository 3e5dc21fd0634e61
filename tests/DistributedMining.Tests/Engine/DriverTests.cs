using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Engine;

public sealed class DriverTests : IDisposable
{
    private readonly InMemoryRunner runner = new();

    public void Dispose() => runner.Dispose();

    [Fact]
    public async Task A_driver_runs_its_rounds_with_no_silo()
    {
        Matrix points = Points.Blobs(rows: 900, dimension: 2, blobs: 3, spread: 100);

        KMeansResult result = await runner.RunAsync(new KMeansOptions { K = 3 }, runner.Store(points.ToBatch(), shardRows: 100));

        IEnumerable<double> blobMeans = Enumerable.Range(0, 3)
            .Select(blob => points.ToRows().Where((_, row) => row % 3 == blob).Average(point => point[0]));
        Points.AssertClose(blobMeans.Order(), result.Centers.Select(center => center[0]).Order());
    }

    [Fact]
    public async Task A_failed_task_gives_the_driver_its_error()
    {
        Dataset rows = runner.Store(new Matrix(1, [1, 2, -3, 4]).ToBatch(), shardRows: 1);

        var error = await Assert.ThrowsAsync<MiningException>(
            () => runner.RunAsync(new SampleOptions { Rows = 1, ProportionalTo = "x0" }, rows));

        Assert.Contains("has -3 in row 2", error.Message);
    }
}
