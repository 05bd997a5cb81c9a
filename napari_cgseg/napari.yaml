name: napari-cgseg
display_name: cgseg
categories: [Segmentation, Measurement]
contributions:
  commands:
    - id: napari-cgseg.segment_cells
      title: Segment cells
      python_name: napari_cgseg.gui.widgets.cell_widget:CellWidget
    - id: napari-cgseg.group_poses
      title: Group poses
      python_name: napari_cgseg.gui.widgets.pose_widget:PoseWidget
    - id: napari-cgseg.get_reader
      title: Open images, detections, problems and projects
      python_name: napari_cgseg.gui.plugin.readers:get_reader
    - id: napari-cgseg.save_rois
      title: Save ImageJ ROIs
      python_name: napari_cgseg.gui.plugin.writers:save_rois
    - id: napari-cgseg.save_table
      title: Save the table of cells
      python_name: napari_cgseg.gui.plugin.writers:save_table
    - id: napari-cgseg.colony
      title: Simulated yeast colony
      python_name: napari_cgseg.gui.layers.samples:colony
    - id: napari-cgseg.movie
      title: Simulated yeast movie
      python_name: napari_cgseg.gui.layers.samples:movie
    - id: napari-cgseg.crowd
      title: Simulated crowd
      python_name: napari_cgseg.gui.layers.samples:crowd
    - id: napari-cgseg.fractional
      title: Simulated fractional problem
      python_name: napari_cgseg.gui.layers.samples:fractional
    - id: napari-cgseg.yeaz
      title: Real yeast from YeaZ (download)
      python_name: napari_cgseg.gui.layers.samples:yeaz
    - id: napari-cgseg.yeastvision
      title: Real yeast from yeastvision (download)
      python_name: napari_cgseg.gui.layers.samples:yeastvision

  widgets:
    - command: napari-cgseg.segment_cells
      display_name: Segment cells
    - command: napari-cgseg.group_poses
      display_name: Group poses

  menus:
    napari/layers/segment:
      - command: napari-cgseg.segment_cells

  readers:
    - command: napari-cgseg.get_reader
      accepts_directories: true
      filename_patterns: [
        "*.cgseg",
        "*.json", "*.json.gz", "*.csv", "*.tsv", "*.txt", "*.csv.gz",
        "*.pickle", "*.pkl", "*.h5", "*.hdf5", "*.slp",
        "*.tif", "*.tiff", "*.btf", "*.tf2", "*.tf8", "*.lsm", "*.stk",
        "*.nd2", "*.czi", "*.lif", "*.dv", "*.r3d", "*.zarr",
        "*_masks.png", "*_mask.png", "*_masks.npy", "*_seg.npy", "*_segm.npz",
        "*_rois.zip", "*RoiSet.zip",
      ]

  writers:
    - command: napari-cgseg.save_rois
      display_name: ImageJ ROIs
      layer_types: [labels]
      filename_extensions: [.zip]
    - command: napari-cgseg.save_table
      display_name: table of cells
      layer_types: [labels]
      filename_extensions: [.csv]

  sample_data:
    - key: colony
      command: napari-cgseg.colony
      display_name: Simulated yeast colony
    - key: movie
      command: napari-cgseg.movie
      display_name: Simulated yeast movie
    - key: crowd
      command: napari-cgseg.crowd
      display_name: Simulated crowd
    - key: fractional
      command: napari-cgseg.fractional
      display_name: Simulated fractional problem
    - key: yeaz
      command: napari-cgseg.yeaz
      display_name: Real yeast from YeaZ (download)
    - key: yeastvision
      command: napari-cgseg.yeastvision
      display_name: Real yeast from yeastvision (download)
