using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Models;

/// <summary>Stores a shard's rows with a model's columns added.</summary>
internal sealed record PredictTask(IPredictor Predictor, OutputShape Shape) : IShardTask<Shard, SegmentFile?>
{
    public SegmentFile? Run(Shard input, TaskContext context)
    {
        var rows = context.Open(input);
        return Shape.Write(context, rows, null, Predictor.Predict(rows));
    }
}
