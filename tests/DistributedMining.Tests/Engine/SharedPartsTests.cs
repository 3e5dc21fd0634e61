using DistributedMining.Engine.Resources;

namespace DistributedMining.Tests.Engine;

public class SharedPartsTests
{
    [Theory, InlineData(0), InlineData(1), InlineData(5000)]
    public void Each_part_runs_once_whoever_takes_it(int count)
    {
        using var pool = new KernelPool(3);
        int[] runs = new int[count];
        var parts = new SharedParts(count, part => Interlocked.Increment(ref runs[part]));

        pool.Repeat("job", parts.RunNext);
        pool.Repeat("job", parts.RunNext);
        parts.Finish();

        Assert.Equal(Enumerable.Repeat(1, count), runs);
    }

    [Fact]
    public async Task A_task_does_not_wait_for_a_helper_that_is_queued_behind_it()
    {
        using var pool = new KernelPool(1);
        int sum = 0;
        var parts = new SharedParts(5, part => sum += part);

        int done = await pool.RunAsync("job", () =>
        {
            pool.Repeat("job", parts.RunNext);
            parts.Finish();
            return sum;
        });

        Assert.Equal(10, done);
    }

    [Fact]
    public void A_helpers_failure_is_the_tasks_and_ends_the_work()
    {
        int runs = 0;
        var parts = new SharedParts(5, _ => throw new InvalidDataException($"part {runs++}"));

        parts.RunNext();

        Assert.Equal(("part 0", 1), (Assert.Throws<InvalidDataException>(parts.Finish).Message, runs));
    }
}
